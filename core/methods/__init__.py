"""Power methods: each turns a design and an alternative into power."""
