"""What the checks share: comparison with the truth, limits, proofs and reference cases."""
