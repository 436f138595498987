from squeezy.cli import main

main(prog_name="squeezy")
