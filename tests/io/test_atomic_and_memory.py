import pytest

from squeezy._io.atomic import atomic_path
from squeezy._math import memory as _memory

GIB = 2**30


def test_target_appears_only_on_success(tmp_path):
    target = tmp_path / "new" / "a.tsv"
    with atomic_path(target) as temporary:
        temporary.write_text("one")
        assert temporary.suffix == ".tsv"
        assert not target.exists()
    with pytest.raises(RuntimeError), atomic_path(target) as temporary:
        temporary.write_text("two")
        raise RuntimeError
    assert target.read_text() == "one"
    assert list(target.parent.iterdir()) == [target]


def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "a", tmp_path / "link"
    target.write_text("one")
    target.chmod(0o600)
    link.symlink_to(target)
    with atomic_path(link) as temporary:
        temporary.write_text("two")
    assert link.is_symlink()
    assert target.read_text() == "two"
    assert target.stat().st_mode & 0o777 == 0o600


def test_impossible_work_is_refused_with_the_estimate():
    with pytest.raises(MemoryError, match=r"The fit needs about 1,024\.0 TiB"):
        _memory.require_memory(2**50, "The fit")


@pytest.mark.parametrize(
    ("line", "names"),
    [("0::/job/step", _memory._CGROUP_V2), ("4:memory:/job/step", _memory._CGROUP_V1)],
)
def test_limit_of_a_parent_cgroup_counts(tmp_path, monkeypatch, line, names):
    mount, limit, usage, cache = names
    job = tmp_path / mount / "job"
    job.mkdir(parents=True)
    (job / limit).write_text(str(GIB))
    (job / usage).write_text(str(GIB))
    (job / "memory.stat").write_text(f"anon 5\n{cache} {GIB // 8}\n")
    (tmp_path / "own").write_text(f"3:cpuset:/\n{line}\n")
    monkeypatch.setattr(_memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(_memory, "_OWN_CGROUPS", tmp_path / "own")
    _memory.require_memory(GIB // 10, "This")
    with pytest.raises(MemoryError, match=r"only 128\.0 MiB is available"):
        _memory.require_memory(GIB // 2, "This")
