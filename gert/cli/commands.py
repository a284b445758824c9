"""The `gert` command and its arguments."""

from collections.abc import Sequence

from gert.cli.derive import derive
from gert.cli.models import add_network_options
from gert.cli.options import SEVERAL, add_model_options, add_output_options, add_reading_options, step_count
from gert.cli.running import Parser, run

_TABLE = """\
FILE has a row for each branch, under one of the headers
  from,to,weight              the weight is the whole transmittance, such as q*z
  from,to,p,time,count        a probability, a time such as 2 or Exponential(mu), a tag such as z
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `gert` command on `argv` (by default the process's arguments), and return its exit status."""
    parser = Parser(prog="gert", description="Symbolic derivation on flow graphs and GERT networks.")
    parser.add_version()
    commands = parser.add_subparsers(required=True, metavar="{derive,verify}")

    deriving = commands.add_parser(
        "derive",
        usage="gert derive FILE [options]",
        help="derive W by Mason's rule, with R(n) and the moments",
        description="Print Mason's derivation, W, the reliability generating function and the moments.",
        epilog=_TABLE + "\nexample:\n  gert derive examples/dual_mode.csv --set q1=0.1 q2=0.1 --n 30",
    )
    deriving.prog = "gert derive"
    add_model_options(deriving, "the ends")
    deriving.add_argument(
        "--n", type=step_count, metavar="N", help="give R(N), and F(N) = 1 - R(N)", **SEVERAL
    )
    add_network_options(deriving)
    add_output_options(deriving)
    add_reading_options(deriving)
    deriving.set_defaults(action=derive)
    return run(parser, argv)
