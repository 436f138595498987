# The code that a job runs. As a parameter, it makes Snakemake rerun the job after an edit.

from importlib.util import find_spec

from snakemake.exceptions import WorkflowError
from squeezy_workflow import SCRIPTS
from squeezy_workflow.planning.checksums import checksum, method_source, name_clash


def checksum_of(file):
    try:
        return checksum(file)
    except SyntaxError as error:
        raise WorkflowError(f"{error.filename}, line {error.lineno}: {error.msg}") from None


def code_of(script):
    """A checksum of a script and of all that it imports."""
    return lambda wildcards: checksum_of(SCRIPTS / script)


def code_of_methods(wildcards):
    """The same for each method of a batch. Installing glmnet changes what EN runs on."""
    files = sorted({method["file"] for method in spec_of(wildcards)["methods"]})
    checksums = {file: checksum_of(method_source(file)) for file in files}
    own_methods = [method_source(file) for file in files if file.endswith(".py")]
    for method in own_methods:
        clash = name_clash(method, own_methods)
        if clash:
            raise WorkflowError(
                f"The method {method} imports {clash[0]}, but {clash[1]} has the same name, and "
                "Python would mix them up. Rename the first."
            )
    return checksums | ({"has glmnet": bool(find_spec("glmnet"))} if "en" in files else {})
