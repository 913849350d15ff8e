"""Read the office's secret, from which the noise in its counts of deaths is derived."""

import codecs
import hashlib
from dataclasses import dataclass, field

from wardlife.config import Config
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import Code, InputError, Problem

FEWEST_CHARACTERS = 32
_SALT, _ROUNDS = b"wardlife noise", 100_000
_HOW_TO_MAKE = 'python -c "import secrets; print(secrets.token_hex(32))" > secret.txt'


@dataclass(frozen=True)
class Secret:
    """A key that is derived from the secret. The secret's own text is not kept, and the key is never printed."""

    key: bytes = field(repr=False)

    @property
    def fingerprint(self) -> str:
        """Text that tells one secret from another, and from which neither the secret nor the noise can be had."""
        return hashlib.blake2b(b"fingerprint", key=self.key, digest_size=16).hexdigest()

    def word(self, kind: str, label: object) -> int:
        """Return the pseudo-random 64-bit number of one label, such as the `sex` that is `male`."""
        text = f"{kind}={label}".encode(errors="backslashreplace")
        return int.from_bytes(hashlib.blake2b(text, key=self.key, digest_size=8).digest())


def read_secret(config: Config) -> Secret | None:
    """Read the file that `publish.secret` names, or return None if the run adds no noise.

    Space around the text is ignored. Raises `InputError` if the file cannot be read or is too short. No message quotes
    the setting, in case the secret itself was written there.
    """
    if config.publish.secret is None:
        return None
    try:
        text = (config.folder / config.publish.secret).read_bytes().removeprefix(codecs.BOM_UTF8).strip()
    except (OSError, ValueError) as error:
        if isinstance(error, OSError):
            raise_if_disk_fault(OSError(error.errno, error.strerror), config.path)
        is_forbidden = isinstance(error, PermissionError)
        fault = "cannot be read by this user" if is_forbidden else "does not exist"
        code = Code.UNREADABLE_FILE if is_forbidden else Code.MISSING_FILE
    else:
        if len(text) >= FEWEST_CHARACTERS:
            return Secret(hashlib.pbkdf2_hmac("sha256", text, _SALT, _ROUNDS))
        fault, code = f"has under {FEWEST_CHARACTERS} characters", Code.INVALID_SETTING
    remedy = f"Give the path of the secret that earlier releases used. To make a first one: {_HOW_TO_MAKE}"
    fault = f"the file that publish.secret names {fault}"
    raise InputError(Problem(config.path.name, fault, code=code, remedy=remedy, setting="secret"))
