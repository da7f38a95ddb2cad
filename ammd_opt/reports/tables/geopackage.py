"""A GeoPackage as the SQLite database that it is: what one holds, and copying some of its rows."""

import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.spaces.texts import listing

# These tables hold nothing of the user's by themselves.
_BOOKKEEPING = ("gpkg_spatial_ref_sys", "gpkg_extensions", "gpkg_ogr_contents")
# Which rows belong to a layer, in the format's tables that do not name one themselves.
_ABOUT_THE_LAYER = {
    "gpkg_metadata": (
        "id IN (SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name = :layer)"
    ),
    "gpkg_data_column_constraints": (
        "constraint_name IN (SELECT constraint_name FROM gpkg_data_columns "
        "WHERE table_name = :layer)"
    ),
}
_INDEX_ENDINGS = ("", "_rowid", "_node", "_parent")


def check_replaceable(path: PathLike, layer: str) -> None:
    """Refuse an existing file unless it is known to hold nothing but this vector layer."""
    target = Path(os.path.realpath(path))
    if not target.is_file() or not target.stat().st_size:
        return
    journals = (Path(f"{target}-{ending}") for ending in ("wal", "journal"))
    if any(journal.is_file() and journal.stat().st_size for journal in journals):
        raise InputError(
            f"{path}: another program has changes to this GeoPackage that are not yet in the "
            "file. Close it there, or write to a new file."
        )
    try:
        # Otherwise even reading could leave files beside it.
        with closing(sqlite3.connect(f"{target.as_uri()}?immutable=1", uri=True)) as database:
            others = list(dict.fromkeys(_other_content(database, layer)))
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: what this file holds cannot be told ({error}), so it is not replaced. "
            "Delete it, or write to a new file."
        ) from error
    if others:
        raise InputError(
            f"{path}: this GeoPackage holds {listing(others)}, which would be lost. "
            "Write to a new file."
        )


def _other_content(database: sqlite3.Connection, layer: str) -> Iterator[str]:
    """The names of other layers, of raster tiles, and of any table that is not the layer's."""
    contents = database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall()
    vectors = {(layer, "features"), (layer, "attributes")}
    if others := [str(name) for name, kind in contents if (name, kind) not in vectors]:
        yield from others
        return
    own = {layer, *_BOOKKEEPING} if contents else {*_BOOKKEEPING}
    for (column,) in database.execute("SELECT name FROM pragma_table_info(?)", [layer]):
        own |= {f"rtree_{layer}_{column}{ending}" for ending in _INDEX_ENDINGS}
    tables = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    for (name,) in tables.fetchall():
        if name in own or name.startswith("sqlite_"):
            continue
        if not name.startswith("gpkg_") or _describes_more(database, name, layer):
            yield name


def _describes_more(database: sqlite3.Connection, table: str, layer: str) -> bool:
    """Whether one of the format's own tables has a row that is not about the layer."""
    columns = [name for _, name, *_ in database.execute(f"PRAGMA table_info({_quoted(table)})")]
    about = _ABOUT_THE_LAYER.get(table, "table_name = :layer" if "table_name" in columns else "0")
    query = f"SELECT 1 FROM {_quoted(table)} WHERE NOT coalesce({about}, 0)"
    rows = database.execute(query, {"layer": layer})
    return rows.fetchone() is not None


def copy_features(
    source: str,
    source_layer: str,
    keys: Sequence[int],
    target: str,
    layer: str,
    added: Mapping[str, Sequence[str]],
) -> None:
    """Write the rows with these keys to a new file, after the `added` columns of text.

    The table's own definition and rows are copied, so keys, types, geometries and the reference
    system stay exactly as they are. A view, which has no such definition, is a KeyError.
    """
    with closing(sqlite3.connect(Path(target).as_uri(), uri=True)) as database:
        database.execute("ATTACH ? AS source", [f"{Path(source).as_uri()}?mode=ro"])
        listed = "SELECT name, sql FROM source.sqlite_master WHERE type = 'table'"
        definitions = dict(database.execute(listed))
        for pragma in ("application_id", "user_version"):
            (value,) = database.execute(f"PRAGMA source.{pragma}").fetchone()
            database.execute(f"PRAGMA main.{pragma} = {int(value)}")
        _copy_description(database, definitions, source_layer, layer)
        # After a renaming, the first bracket of the definition is that of its columns.
        database.execute(definitions[source_layer])
        database.execute(f"ALTER TABLE main.{_quoted(source_layer)} RENAME TO gpkg_draft")
        own = "SELECT sql FROM main.sqlite_master WHERE name = 'gpkg_draft'"
        columns = database.execute(own).fetchone()[0].partition("(")[2]
        database.execute("DROP TABLE main.gpkg_draft")
        texts = "".join(f"{_quoted(name)} TEXT, " for name in added)
        database.execute(f"CREATE TABLE main.{_quoted(layer)} ({texts}{columns}")
        database.executemany(
            f"INSERT INTO main.{_quoted(layer)} SELECT {'?, ' * len(added)}* "
            f"FROM source.{_quoted(source_layer)} WHERE _rowid_ = ?",
            zip(*added.values(), keys, strict=True),
        )
        database.commit()


def _copy_description(
    database: sqlite3.Connection, definitions: Mapping[str, str], source_layer: str, layer: str
) -> None:
    """The reference systems, and the rows that tell readers of the layer and its columns."""
    own = "table_name = :old COLLATE NOCASE"
    wanted = {
        "gpkg_spatial_ref_sys": "1",
        "gpkg_contents": own,
        "gpkg_geometry_columns": own,
        "gpkg_data_columns": own,
        "gpkg_data_column_constraints": _ABOUT_THE_LAYER["gpkg_data_column_constraints"],
        "gpkg_extensions": "extension_name = 'gpkg_schema' OR table_name = 'gpkg_spatial_ref_sys'",
    }
    names = {"old": source_layer, "layer": layer}
    for table, rows in wanted.items():
        if table in definitions:
            database.execute(definitions[table])
            copy = f"INSERT INTO main.{table} SELECT * FROM source.{table} WHERE {rows}"
            database.execute(copy, names)
            if rows == own:
                database.execute(f"UPDATE main.{table} SET table_name = :layer", names)
    database.execute(
        "UPDATE main.gpkg_contents SET identifier = table_name, min_x = NULL, min_y = NULL, "
        "max_x = NULL, max_y = NULL, last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
    )


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
