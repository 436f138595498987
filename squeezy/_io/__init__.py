"""Reading users' files and writing results. Internal, but for `squeezy.save` and `load`."""
