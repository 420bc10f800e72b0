"""Who may use a file: its owner, group, mode and access control list (ACL), and giving those to its replacement."""

import contextlib
import errno
import os
import sys
from typing import NamedTuple

_ACL_ATTRIBUTES = ("system.posix_acl_access", "system.nfs4_acl")
_MACOS_EXTENDED_ACL = 0x100


class Permissions(NamedTuple):
    owner: int
    group: int
    mode: int  # with an ACL, the group's bits are the ACL's mask and not the group's own rights
    acls: dict[str, bytes] | None  # by extended attribute; None if there may be one that cannot be read


def permissions_of(file: str | int, status: os.stat_result) -> Permissions:
    return Permissions(status.st_uid, status.st_gid, status.st_mode & 0o777, _acls_of(file))


def give_permissions(descriptor: int, wanted: Permissions) -> bool:
    """Whether the file now lets the same people do the same things. No step on the way lets in anyone else."""
    for owner, group in ((-1, wanted.group), (wanted.owner, -1)):
        with contextlib.suppress(OSError):  # only root may give a file away, or to a group that it is not in
            os.fchown(descriptor, owner, group)
    now = permissions_of(descriptor, os.fstat(descriptor))
    if now.group != wanted.group or now.acls is None or wanted.acls is None:
        return False
    if now.owner != wanted.owner and wanted.acls:  # it names the others who may, so the old owner would be shut out
        return False
    try:
        for name in now.acls.keys() - wanted.acls.keys():  # inherited from the folder's default ACL
            os.removexattr(descriptor, name)
        for name, acl in wanted.acls.items():
            os.setxattr(descriptor, name, acl)
        if os.fstat(descriptor).st_mode & 0o777 != wanted.mode:  # a needless chmod would rewrite an NFSv4 ACL
            os.fchmod(descriptor, wanted.mode)
    except OSError:
        return False
    return permissions_of(descriptor, os.fstat(descriptor))._replace(owner=wanted.owner) == wanted


def _acls_of(file: str | int) -> dict[str, bytes] | None:
    if not hasattr(os, "getxattr"):
        return None if sys.platform == "darwin" and _has_macos_acl(file) else {}
    acls = {}
    for name in _ACL_ATTRIBUTES:
        try:
            acls[name] = os.getxattr(file, name)
        except OSError as error:
            if error.errno not in (errno.ENODATA, errno.ENOTSUP, errno.ENOSYS):
                return None
    return acls


def _has_macos_acl(file: str | int) -> bool:
    import ctypes

    system = ctypes.CDLL(None)
    get_acl = system.acl_get_fd_np if isinstance(file, int) else system.acl_get_file
    get_acl.restype = ctypes.c_void_p
    acl = get_acl(file if isinstance(file, int) else os.fsencode(file), _MACOS_EXTENDED_ACL)
    if acl:
        system.acl_free(ctypes.c_void_p(acl))
    return bool(acl)
