"""Databases in a bucket."""

import json
import random
import subprocess

from rig import CLEAN, EXCERPTS, SIGDB, Container, until

DB = "s3://sigdb/all/db"


def test_a_database_is_indexed_edited_and_pruned_over_many_pages(machine, s3):
    def names(database):
        search = f"search query.fa --db {database} --key private/key --format json"
        return json.loads(machine.sigdb(search, **s3))["matches"]

    flags = "--filter-bits 500 --scaled 50 --labels names --chunk-entries 1 --keep-sequences"
    flags += " --hints always"
    for database in [DB, "local"]:
        machine.sigdb(f"index {EXCERPTS} -o {database} {flags}", **s3)
        machine.sigdb(
            f"index query.fa --entries file -o {database} --add --remove E.coli_536", **s3
        )
        machine.sigdb(f"prune {database}", **s3)
    assert len(names(DB)) == 12 and names(DB) == names("local")
    under_lwe = machine.sigdb(f"search query.fa --db {DB} --scheme lwe --format json", **s3)
    assert json.loads(under_lwe)["matches"] == names(DB)

    listing = machine.bucket.meta.client.list_objects_v2(Bucket="sigdb", Prefix="all/db/chunks/")
    assert listing["IsTruncated"]
    assert len(list(machine.bucket.objects.all())) == 12 + 12 + 12 + 3


def test_intake_lists_more_databases_than_fit_a_page(machine, s3):
    names = [f"db{index}" for index in range(8)]
    for name in names:
        machine.sigdb(f"index query.fa -o s3://sigdb/all/{name}", **s3)
    settings = {
        "SIGDB_DATABASES": "s3://sigdb/all",
        "SIGDB_TENANTS": machine.private / "tenants/tenants.toml",
        "SIGDB_LISTEN": "0.0.0.0:1",
        "SIGDB_METRICS_LISTEN": "0.0.0.0:2",
    }
    served = machine.start(Container("all", ["serve", "all"], s3 | settings, {}, [(2, "/readyz")]))
    listing = f"databases --server {served.url(1)} --format json"
    found = json.loads(machine.sigdb(listing, SIGDB_TOKEN=machine.secret("token")))
    assert [database["name"] for database in found["databases"]] == names


def test_a_large_file_goes_up_in_parts_and_a_rival_change_is_not_lost(machine, s3):
    entry = "".join(random.Random(1).choices("ACGT", k=30))
    (machine.folder / "many.fa").write_text("".join(f">e{i}\n{entry}\n" for i in range(200)))
    machine.sigdb(f"index many.fa -o {DB} --filter-bits 1000000", **s3)
    (chunk,) = machine.bucket.objects.filter(Prefix="all/db/chunks/")
    assert chunk.e_tag.endswith('-2"')

    # The first is frozen once it has read the database, while the second changes it.
    scratch = machine.folder_for("scratch")
    first = subprocess.Popen(
        [SIGDB, "index", "-o", DB, "--remove", "e1"],
        env=CLEAN | s3 | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
    )
    machine.processes.append(first)
    until("it has begun", lambda: list(scratch.iterdir()))
    subprocess.run(["kill", "-STOP", str(first.pid)], check=True)
    try:
        machine.sigdb(f"index -o {DB} --remove e2 e3", **s3)
    finally:
        subprocess.run(["kill", "-CONT", str(first.pid)], check=True)
    assert "another sigdb" in first.communicate()[1] and first.returncode == 1
    assert json.loads(machine.sigdb(f"info {DB} --format json", **s3))["entries"] == 198


def test_a_first_indexing_that_was_cut_short_can_be_run_again(machine, s3):
    machine.sigdb(f"index query.fa -o {DB}", **s3)
    key = machine.bucket.Object("all/db/handles.key").get()["Body"].read()
    machine.bucket.Object("all/db/sigdb.json").delete()
    machine.sigdb(f"index query.fa -o {DB}", **s3)
    assert machine.bucket.Object("all/db/handles.key").get()["Body"].read() == key
