"""The distribution of the test statistic T, from Section 4 of Lau and Li (2025), "the paper".

Validated arguments come in, and p-values, critical values, bounds on rho and power go out. Read
`worst_case.py` first: it maximises the null rejection probability, which `integral.py` computes.
`inversion.py` finds the c or rho at which that maximum equals alpha. Probabilities are two-sided,
except where `noncentral.py` and `power.py` are asked for one tail. docs/computation.md has the
derivations.

Throughout, m is the number of controls, and the test rejects when |T| > c. The assumption is that
the treated cluster's standard deviation (sd) is at most rho times the k-th smallest control sd. A
cluster whose sd is 0 is called noiseless.
"""
