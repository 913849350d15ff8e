"""Gettext catalogues: list the texts to translate, read and check a translation, and set up a release's languages.

`core/language.py` says how a template is written. The catalogues that ship with wardlife are in this folder.
"""
