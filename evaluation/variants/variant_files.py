"""What a comparison of variants leaves beside its rows: a page, a table, and each variant's instance and result."""

import re
from collections.abc import Sequence
from pathlib import Path

from evaluation.report.tables import ENDINGS, protect_table
from evaluation.variants.contrasts import TABLE, Contrasts
from evaluation.variants.variant import Variant
from racs_env.support import files, replacing
from solvers import Result

TITLE = "RACS what if"


class VariantFiles:
    def __init__(self, folder: files.PathLike, variants: Sequence[Variant]) -> None:
        self.folder = files.as_path(folder)
        self.page = self.folder / f"{TABLE}.html"
        self.variants = variants
        self._by_variant = {}
        for number, variant in enumerate(variants):
            stem = "-".join([str(number), *re.findall(r"[A-Za-z0-9]+", variant.name[:60])])
            self._by_variant[variant.name] = [self.folder / "variants" / f"{stem}{end}.json" for end in ("", ".result")]

    @property
    def paths(self) -> list[Path]:
        tables = [self.page.with_suffix(f".{ending}") for ending in ENDINGS]
        return [self.page, *tables, *(path for pair in self._by_variant.values() for path in pair)]

    def protect(self) -> None:
        replacing.protect(self.page, replacing.opens_with(f"<title>{TITLE}</title>"), "a page")
        protect_table(self.folder, TABLE)
        for instance, result in self._by_variant.values():
            replacing.protect(instance, replacing.is_instance, "an instance")
            replacing.protect(result, replacing.is_result, "a result")

    def write_result(self, name: str, result: Result) -> None:
        self.protect()
        instance_path, result_path = self._by_variant[name]
        files.make_folder(instance_path.parent)
        result.instance.save(instance_path)
        result.save(result_path)

    def write_contrasts(self, found: Contrasts) -> None:
        from evaluation.report.page import write_page  # matplotlib is slow to import
        from evaluation.report.plots import plot_gains

        self.protect()
        found.table.write(self.folder)
        picture = plot_gains(found.differences[1:].set_index("variant"))
        write_page(
            self.page,
            "what_if.html",
            title=TITLE,
            instance=found.results["instance"][0],
            found=found,
            pictures=[("Each variant's difference from the base, with its 95% interval", picture)],
            named=[variant for variant in self.variants[1:] if variant.name != variant.text],
        )
