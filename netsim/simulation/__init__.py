"""One run: check the job, build the network, start the actors, run the clock."""
