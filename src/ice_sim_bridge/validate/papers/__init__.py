"""Each paper's own experiment, run with the product's estimator classes."""

from pathlib import Path

from ice_detection.errors import InputError
from ice_detection.textfile import atomic_write, check_output


def run(out_dir: Path, quick: bool = False, seed: int = 0) -> str:
    """Write papers.md and one plot a paper into `out_dir`, and return the Markdown."""
    from tqdm import tqdm

    from ice_sim_bridge.validate.markdown import table
    from ice_sim_bridge.validate.papers import cristofaro, rotondo, seron, sorensen, wenz

    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out_dir}: cannot make this folder ({error.strerror}); choose another") from error
    check_output(out_dir / "papers.md", ())
    parts = ["# The papers' experiments", f"Seed {seed}{', shortened by --quick' if quick else ''}. All simulated."]
    for paper in tqdm((seron, sorensen, wenz, cristofaro, rotondo), unit="paper", disable=None, leave=False):
        result = paper.reproduce(quick, seed)
        picture = f"{paper.__name__.rpartition('.')[2]}.png"
        with atomic_write(out_dir / picture, binary=True) as stream:
            result.figure.savefig(stream, format="png", dpi=100)
        rows = [(row.quantity, row.paper, row.ours) for row in result.rows]
        parts += [f"## {result.title}", table(("Quantity", "Paper", "Here"), rows), result.notes, f"![]({picture})"]
    text = "\n\n".join(parts) + "\n"
    with atomic_write(out_dir / "papers.md") as stream:
        stream.write(text)
    return text
