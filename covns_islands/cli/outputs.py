"""The files of one `covns run`: claimed before the search, and written after it."""

import argparse
import logging
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

from covns_islands.base.files import (
    NameTakenError,
    check_output,
    claim_output,
    remove_leftovers,
    remove_own,
    resolved,
    write_bytes,
)
from covns_islands.base.threads import current_pool, using_threads
from covns_islands.cli.naming import output_name, refuse_clashes
from covns_islands.errors import InputError
from covns_islands.results import hdf5
from covns_islands.results.result import Result, load_spilling
from covns_islands.run.resuming import Stored, changed_settings, read_checkpoint

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outputs:
    """The paths of a run's result, checkpoint and CSV file, and what `--resume` found there.

    `resumed` describes the run in the checkpoint, and `written` the run in the result, if that must
    be this same run. The CSV is written only when the run is finished, and the checkpoint is
    removed last.
    """

    result: Path
    checkpoint: Path
    csv: Path | None
    resumed: Stored | None = None
    written: Stored | None = None
    in_place: bool = False

    @classmethod
    def claim(cls, arguments: argparse.Namespace) -> "Outputs":
        result, force = Path(output_name(arguments, "covns")), arguments.force
        checkpoint = Path(f"{result}.checkpoint")
        csv = None if arguments.csv is None else Path(arguments.csv)
        outputs = [("-o", result), ("-o", checkpoint), ("--csv", csv)]
        refuse_clashes(outputs, [*arguments.inputs, arguments.planted, arguments.attributes])
        refuse_clashes(outputs[1:], [arguments.extend])
        # Lock before looking, or a running job's checkpoint would pass for that of a stopped one.
        for path in filter(None, (result, checkpoint, csv)):
            claim_output(path)
        resumed = read_checkpoint(checkpoint) if arguments.resume else None
        if checkpoint.exists() and not (resumed or force):
            raise InputError(
                f"{checkpoint} holds an unfinished run; pass --resume to continue it, "
                "or --force to start afresh"
            )
        # A run that reads its own output was begun with --force, or it would have no checkpoint.
        results_read = filter(None, (arguments.extend, arguments.initial))
        in_place = resolved(result) in map(resolved, results_read)
        if in_place and not (force or resumed):
            raise InputError(
                f"-o names the result that this run reads; pass --force to replace {result}"
            )
        written = None
        if arguments.resume and result.exists() and not (in_place or (resumed and force)):
            written = Stored(result, hdf5.read_header(result))
            if resumed and written.header["stop_reason"] != "signal":
                changes = changed_settings(resumed.header["settings"], written.header["settings"])
                if any(changes):
                    written = None  # It is the result that the stopped run was to replace.
        check_output(result, overwrite=bool(force or written or in_place))
        if csv is not None and csv.exists() and not force:
            check_output(csv, overwrite=bool(written) and _is_table_of(result, csv))
        return cls(result, checkpoint, csv, resumed, written, in_place)

    def write(self, result: Result) -> None:
        """Write each file and clear up, even if something else has taken the name of one."""
        is_finished, taken = result.stop_reason != "signal", []

        def attempt(write: Callable[[], None], path: Path) -> None:
            try:
                write()
                log.info("wrote %s", path)
            except hdf5.UnfinishedError:
                pass
            except NameTakenError as error:
                taken.append(str(error))

        # The claim, made before the search, decides whether a file may be replaced. It is in the
        # context, which another thread lacks. The table is made meanwhile, and written after.
        save = partial(result.save, self.result, overwrite=True)
        jobs: list[Callable[[], Any]] = [partial(copy_context().run, attempt, save, self.result)]
        if csv := is_finished and self.csv:
            jobs.append(partial(_table_of, result, csv))
        with using_threads(result.settings["workers"] or 1):
            *_, table = current_pool().map(call, jobs)
        if csv:
            attempt(partial(write_bytes, table, csv), csv)
        if is_finished:
            remove_own(self.checkpoint)
        for path in filter(None, (self.result, self.checkpoint, self.csv)):
            remove_leftovers(path)
        if taken:
            raise NameTakenError(". ".join(taken))

    def complete(self) -> Result:
        """The finished result, with what was left to do if its job died just after writing it."""
        result = load_spilling(self.result, self.result)
        if self.csv is not None:
            write_bytes(_table_of(result, self.csv), self.csv)
            log.info("wrote %s", self.csv)
        if self.resumed and self.resumed.header["digests"].keys() <= result.tracked.keys():
            remove_own(self.checkpoint)
        return result


def _table_of(result: Result, csv: Path) -> list[Any]:
    from covns_islands.results.export import memberships_csv

    return list(memberships_csv(result, csv))


def _is_table_of(result: Path, csv: Path) -> bool:
    """Whether `csv` is just what `--csv` writes for this result, so that it can be replaced."""
    return csv.read_bytes() == b"".join(_table_of(load_spilling(result, result), csv))
