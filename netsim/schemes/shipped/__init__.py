"""The schemes and schedulers that come with netsim. Each module has the name that scenarios know it by."""
