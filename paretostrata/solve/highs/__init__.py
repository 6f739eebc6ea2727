"""The one way to HiGHS: it owns the scaling, the margins and the process that can be ended."""
