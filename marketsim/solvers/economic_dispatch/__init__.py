"""Economic dispatch: output and reserve for a given commitment.

A search scores many commitments with the fast, approximate dispatch in `forward_pass`, and
dispatches the best of them exactly with `quadratic`.
"""
