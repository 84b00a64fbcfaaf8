from owl_temporal.cli import main

main()
