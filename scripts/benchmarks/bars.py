"""What following odd bars and other metres adds to `msa segment`, against madmom's bars of three or four."""

from argparse import Namespace

from benchmarks.measuring import MSA, median_run, print_table

_ALLOWED = 1.1


def run(arguments: Namespace) -> bool:
    command = [*MSA, "segment", arguments.song or arguments.data / "songs/code-monkey.ogg", "--no-cache"]
    stock, default = (median_run([*command, "--set", f"bars.stock={value}"]).seconds for value in ("true", "false"))
    rows = [["madmom's", f"{stock:.2f}", "1.00"], ["The default", f"{default:.2f}", f"{default / stock:.2f}"]]
    print_table(["Bars", "Seconds", "Ratio"], rows)
    return default <= _ALLOWED * stock
