"""Is a published formula right? If not, where is its misprint?

`statements` reads the two sides and `conditions` the side conditions; `question` makes one comparison of them.
`proofs` tries for an exact identity, `search` for a counterexample, and `repairs` for the edit that mends it.
"""

from gert.verification.judge import verify
from gert.verification.verdict import Verdict

__all__ = ["Verdict", "verify"]
