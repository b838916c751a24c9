"""Left to itself, setuptools ships test_*.py without anything that they need."""

from setuptools.command.sdist import sdist


class WithTests(sdist):
    def make_distribution(self):
        for line in [
            "graft tests",
            "graft docs",
            "include tox.ini",
            "prune docs/_build",
            "prune docs/api",
            "global-exclude *.pyc",
        ]:
            self.filelist.process_template_line(line)
        self.filelist.sort()
        self.filelist.remove_duplicates()
        super().make_distribution()
