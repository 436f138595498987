"""What the command says: short errors, one-line warnings and progress."""

import io
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click


class _BadUsage(click.ClickException):
    """Click's usage error without the usage text."""

    exit_code = 2

    def __init__(self, error: click.UsageError, ctx: click.Context) -> None:
        command = (error.ctx or ctx).command_path
        super().__init__(one_line(f"{error.format_message()} See {command} --help."))


class Program(click.Group):
    """Turns every failure into a line on stderr. SQUEEZY_DEBUG=1 shows the traceback."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            raise _BadUsage(error, ctx) from None

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # names that the terminal cannot show
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            raise _BadUsage(error, ctx) from None
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("SQUEEZY_DEBUG"):
                raise
            raise click.ClickException(one_line(_explain(error))) from None


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError) and not str(error):
        return "Out of memory. Use fewer samples or features, or a machine with more memory."
    if isinstance(error, ValueError | OSError | MemoryError):
        return _as_flags(str(error))
    return f"Unexpected {type(error).__name__}: {error}. Set SQUEEZY_DEBUG=1 to see where."


def _as_flags(advice: str) -> str:
    """Advice from the Python functions, in the words of the command line.

    "use max_features=5" becomes "use --max-features 5", and "use impute=True" "use --impute".
    """
    advice = advice.replace("mark it as missing", "see --missing")
    return re.sub(r"\b([Uu]se) (\w+)=(?:True\b|(\d+))", _flag_of, advice)


def _flag_of(match: re.Match[str]) -> str:
    verb, parameter, number = match.groups()
    flag = "--" + parameter.replace("_", "-")
    return f"{verb} {flag} {number}" if number else f"{verb} {flag}"


def one_line(text: str) -> str:
    """Without line breaks, or control characters that a terminal would act on."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))


@contextmanager
def collecting_warnings(collect: Callable[[str], None]) -> Iterator[None]:
    """Hand Python's warnings to `collect`, and not to stderr with their source lines."""
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        warnings.showwarning = lambda message, *_, **__: collect(one_line(_as_flags(str(message))))
        yield


@contextmanager
def progress(total: int) -> Iterator[Any]:
    """A bar on a terminal only, whose clock also runs during a long step.

    That the solver is being compiled is said with or without a terminal.
    """
    from tqdm import tqdm

    from squeezy.solver import announcing_compilation

    layout = "{desc:<18} {bar:30} {n_fmt}/{total_fmt} [{elapsed}]"
    with tqdm(total=total, disable=None, leave=False, file=sys.stderr, bar_format=layout) as bar:
        done = threading.Event()

        def tick() -> None:
            while not done.wait(1):
                bar.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            with announcing_compilation(lambda text: bar.write(text, file=sys.stderr)):
                yield bar
        finally:
            done.set()
            clock.join()
