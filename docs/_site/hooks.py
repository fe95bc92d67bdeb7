"""What MkDocs adds to the pages of docs/: the two references, the notebooks, and files that pages link to.

The pages are written to be read in the repository, so they link to files outside docs/. Each such file gets a page of
its own, and the links are pointed at it.
"""

import html
import inspect
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from nbconvert import MarkdownExporter

import jitney
from jitney.cli.main import main

ROOT = Path(__file__).parents[2]
#: The path in a relative Markdown link, without its anchor.
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+(?=[)#])")
#: In docs/commands.md, this stands for the help of every command.
COMMANDS = "<!-- commands -->"
#: In docs/reference.md, this stands for the docstring of every public name.
NAMES = "<!-- names -->"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the notebooks, and every file outside docs/ that a page leads to."""
    waiting = [*sorted(ROOT.glob("notebooks/*.ipynb")), ROOT / "CONTRIBUTING.md"]
    for page in files.documentation_pages():
        waiting += _targets(page.content_string, ROOT / "docs" / page.src_uri)
    while waiting:
        source = waiting.pop()
        if source.is_relative_to(ROOT / "docs") or files.get_file_from_path(_address(source)):
            continue
        text, pictures = _notebook(source) if source.suffix == ".ipynb" else (_shown(source), {})
        for name, picture in pictures.items():
            files.append(File.generated(config, f"notebooks/{name}", content=picture))
        waiting += _targets(text, source)
        page = File.generated(config, _address(source), content=_relinked(text, source))
        page.inclusion = InclusionLevel.NOT_IN_NAV
        files.append(page)
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Write out the references, and point a page's links at the site's own pages."""
    if page.file.generated_by:
        return markdown
    if COMMANDS in markdown:
        markdown = markdown.replace(COMMANDS, "\n".join(_commands(click.Context(main, info_name="jitney"))))
    if NAMES in markdown:
        markdown = markdown.replace(NAMES, "\n\n".join(_names()))
    return _relinked(markdown, ROOT / "docs" / page.file.src_uri)


def _address(source: Path) -> str:
    """Where a file or folder of the repository lies in the site."""
    if source.is_relative_to(ROOT / "docs"):
        return source.relative_to(ROOT / "docs").as_posix()
    if source.suffix == ".ipynb":
        return f"notebooks/{source.stem}.md"
    # MkDocs leaves out names that begin with a dot.
    path = source.relative_to(ROOT).as_posix().lstrip(".")
    return f"repository/{path.removesuffix('.md')}.md"


def _targets(text: str, source: Path) -> list[Path]:
    """The files that a page links to. MkDocs reports those that do not exist."""
    paths = [(source.parent / link).resolve() for link in LINK.findall(text)]
    return [path for path in paths if path.exists()]


def _relinked(text: str, source: Path) -> str:
    def moved(link: re.Match[str]) -> str:
        target = (source.parent / link[0]).resolve()
        if not target.exists():
            return link[0]
        return posixpath.relpath(_address(target), posixpath.dirname(_address(source)) or ".")

    return LINK.sub(moved, text)


def _shown(source: Path) -> str:
    """A file or folder of the repository as a page."""
    title = f"# {source.relative_to(ROOT).as_posix()}\n\n"
    if source.is_dir():
        names = sorted(path.name for path in source.iterdir() if path.is_file())
        return title + "".join(f"- [{name}]({source.name}/{name})\n" for name in names)
    text = source.read_text(encoding="utf-8")
    language = {".py": "python", ".json": "json"}.get(source.suffix, "text")
    return text if source.suffix == ".md" else f"{title}````{language}\n{text}````\n"


def _notebook(source: Path) -> tuple[str, dict[str, bytes]]:
    """A notebook's text and stored outputs as Markdown, and its pictures by name."""
    exporter = MarkdownExporter()
    text, resources = exporter.from_filename(str(source), {"unique_key": source.stem})
    # Without their own border and class, pandas' tables get the site's style.
    return text.replace(' border="1" class="dataframe"', ""), resources["outputs"]


def _names() -> Iterator[str]:
    """What mkdocstrings is to show: `jitney.__all__`, and the classes of the results and of their fields."""
    public = [getattr(jitney, name) for name in jitney.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    errors = [each for each in public if inspect.isclass(each) and issubclass(each, Exception)]
    results, waiting = set(), [inspect.signature(function).return_annotation for function in functions]
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if inspect.isclass(kind) and kind.__module__.startswith("jitney.") and kind not in results:
            results.add(kind)
            fields = inspect.get_annotations(kind)
            waiting += [fields[name] for name in fields if not name.startswith("_")]
    parts = {
        "Functions": functions,
        "Classes": [each for each in public if each not in functions + errors],
        "Errors and warnings": errors,
        "Results": results.difference(public),
    }
    for title, members in parts.items():
        yield f"## {title}"
        for each in sorted(members, key=lambda each: each.__name__):
            yield f"::: {each.__module__}.{each.__qualname__}"


def _commands(context: click.Context) -> Iterator[str]:
    """For each command of a group: its usage, its description and a table of its options, as --help has them."""
    group = context.command
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        inner = click.Context(command, parent=context, info_name=name)
        if isinstance(command, click.Group):
            yield from _commands(inner)
            continue
        usage = " ".join([inner.command_path, *command.collect_usage_pieces(inner)])
        yield f"## {inner.command_path}\n\n```text\n{usage}\n```\n\n{inspect.cleandoc(command.help)}\n"
        yield "| option | meaning |\n|---|---|"
        for title, options in command.groups(inner).items():
            yield f"| **{title}** | |"
            for flag, meaning in options:
                yield f"| <code>{_cell(flag)}</code> | {_cell(meaning)} |"
        yield ""


def _cell(text: str) -> str:
    return html.escape(" ".join(text.split()), quote=False).replace("|", "&#124;").replace("[", "&#91;")
