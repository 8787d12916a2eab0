"""Kickmix, version 2 of its text format. The specification is in Qualtran, as `docs/kickmix`."""
