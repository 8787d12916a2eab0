"""The pointer agent: TensorGame at any size, with a policy that points at one entry at a time.

A move is a whole gate, which `drafts` builds entry by entry. Kernels compute exact features of each
choice, a small `network` scores them, and `tree` searches over the gates that it draws. Start
reading at `actor`.
"""

PUBLIC_MODULES = ("actor", "learner", "plan", "records", "settings")
