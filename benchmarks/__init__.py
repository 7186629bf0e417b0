"""Each module measures one thing beside its peer. Run one as: python -m benchmarks.NAME"""
