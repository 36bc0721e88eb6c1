"""The likelihood of animals that share nothing: one small program, run over many of them side by side."""
