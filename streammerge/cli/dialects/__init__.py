"""Drop-in commands, which take another merger's flags and write its files."""

# Each command's module, and the names of the original program. `link` writes the first of those.
DIALECTS = {
    "pear": ("pear", ["pear"]),
    "flash": ("flash.command", ["flash"]),
    "bbmerge": ("bbmerge.command", ["bbmerge.sh", "bbmerge-auto.sh"]),
    "ngmerge": ("ngmerge", ["NGmerge"]),
}
