"""Hand the facts in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

settings = ConfigParser(delimiters=["="])
settings.read(Path(__file__).with_name("settings.ini"), encoding="utf-8")
project = settings.defaults()

setup(
    description=project["description"],
    install_requires=project["requirements"].split(),
    extras_require={name: wanted.split() for name, wanted in settings["extras"].items() if name not in project},
    entry_points={"console_scripts": project["console_scripts"].split()},
)
