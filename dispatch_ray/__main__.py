"""`python -m dispatch_ray` is the `dispatch-ray` command."""

from dispatch_ray.cli.main import main

main()
