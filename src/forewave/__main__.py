from forewave.commands import main

main()
