"""A file that is replaced lets the same people in as before, and nobody else at any moment."""

import ctypes
import errno
import os
import shutil
import subprocess
import sys
from contextlib import closing
from unittest import mock

import pytest

from streammerge.files.sinks import Sink, write_whole
from tests.stream.support import numbered_pairs
from tests.support import interleaved, run

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


def setfacl(*arguments):
    if not shutil.which("setfacl") or subprocess.run(["setfacl", *arguments]).returncode:
        pytest.skip("needs setfacl, and a file system with ACLs")


def access_to(path):
    """The owner, the group and every entry."""
    return subprocess.run(["getfacl", "-n", path], capture_output=True, check=True, text=True).stdout


def refusing(number):
    return mock.Mock(side_effect=OSError(number, os.strerror(number)))


@pytest.fixture
def older(tmp_path):
    (tmp_path / "a.fq").write_bytes(b"older")
    (tmp_path / "a.fq").chmod(0o640)
    return tmp_path / "a.fq"


def replace(path):
    """Whether it was done in one step."""
    inode = path.stat().st_ino
    write_whole(path, b"new")
    assert path.read_bytes() == b"new" and os.listdir(path.parent) == [path.name]
    return path.stat().st_ino != inode


def test_every_file_of_a_batch_keeps_its_acl(tmp_path):
    (tmp_path / "A.fq").write_bytes(interleaved(numbered_pairs(3)))
    (tmp_path / "s.csv").write_text("sample,fastq_1\nA,A.fq\n")
    batch = ("batch", tmp_path / "s.csv", "-o", tmp_path / "out", "--full-reports", "--multiqc", tmp_path / "out")
    run(*batch)
    files = list((tmp_path / "out").iterdir())
    setfacl("--set", "u::rw,u:nobody:rw,g::-,o::-", *files)
    before = {file: (access_to(file), file.stat().st_ino) for file in files}
    run(*batch, "--force")
    assert len(files) == 9
    for file, (access, inode) in before.items():
        assert access_to(file) == access and file.stat().st_ino != inode


def test_the_folders_default_acl_reaches_new_files_only(older):
    setfacl("-d", "-m", "u:nobody:rw", older.parent)
    before = access_to(older)
    assert replace(older) and access_to(older) == before
    write_whole(older.parent / "new.fq", b"")
    (older.parent / "touched").touch()
    assert access_to(older.parent / "new.fq").split("\n")[1:] == access_to(older.parent / "touched").split("\n")[1:]


@as_root
@pytest.mark.parametrize(("owner", "group"), [(0, 4242), (4242, 0), (4242, 4242)])
@pytest.mark.parametrize("may_chown", [True, False])
def test_the_owner_and_group_of_an_acl_stay(older, monkeypatch, owner, group, may_chown):
    os.chown(older, owner, group)
    setfacl("-m", "u:nobody:rw", older)
    before = access_to(older)
    if not may_chown:
        monkeypatch.setattr(os, "fchown", refusing(errno.EPERM))
    assert replace(older) == may_chown and access_to(older) == before


@as_root
def test_a_groups_rights_do_not_pass_to_another_group(older, monkeypatch):
    os.chown(older, 0, 4242)
    monkeypatch.setattr(os, "fchown", refusing(errno.EPERM))
    replace(older)
    assert (older.stat().st_gid, older.stat().st_mode & 0o777) == (4242, 0o640)


@pytest.mark.parametrize("call", ["getxattr", "setxattr"])
def test_an_acl_that_cannot_be_copied_stays_with_its_file(older, monkeypatch, call):
    setfacl("-m", "u:nobody:rw", older)
    before = access_to(older)
    monkeypatch.setattr(os, call, refusing(errno.EIO))
    assert not replace(older) and access_to(older) == before


def test_a_file_system_without_acls_is_still_written_in_one_step(older, monkeypatch):
    for call in ("getxattr", "setxattr", "removexattr"):
        monkeypatch.setattr(os, call, refusing(errno.ENOTSUP), raising=False)
    assert replace(older) and older.stat().st_mode & 0o777 == 0o640


def test_an_nfs4_acl_is_kept(older, monkeypatch):
    acls = {(older.stat().st_ino, "system.nfs4_acl"): b"the old ACL"}

    def get(file, name):
        if name != "system.nfs4_acl":
            raise OSError(errno.ENOTSUP, "not here")
        return acls.get((os.stat(file).st_ino, name), b"inherited")

    monkeypatch.setattr(os, "getxattr", get, raising=False)
    monkeypatch.setattr(os, "setxattr", lambda file, name, acl: acls.update({(os.stat(file).st_ino, name): acl}), False)
    assert replace(older) and get(older, "system.nfs4_acl") == b"the old ACL"


@pytest.mark.parametrize(("own", "inherited"), [(None, None), (8, None), (None, 8)])
def test_on_macos_a_file_is_copied_into_if_an_acl_is_involved(older, monkeypatch, own, inherited):
    system = mock.Mock(**{"acl_get_file.return_value": own, "acl_get_fd_np.return_value": inherited})
    monkeypatch.setattr(ctypes, "CDLL", lambda _: system)
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.delattr(os, "getxattr", raising=False)
    assert replace(older) == (not own and not inherited)


def test_an_unfinished_file_is_private_and_a_chmod_meanwhile_holds(older, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with closing(Sink(older, atomic=True)) as sink:
        (unfinished,) = older.parent.glob(".*.part")
        assert unfinished.stat().st_mode & 0o077 == 0
        older.chmod(0o604)
        sink.commit()
    assert older.stat().st_mode & 0o777 == 0o604
