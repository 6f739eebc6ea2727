from paretostrata.cli import main

main()
