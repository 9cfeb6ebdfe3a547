"""Of all the ways to run a sized system at its least cost, the one that moves least power.

Links that cost nothing to use, and plant that costs the same to run, leave a solver free to send
power in circles and to curtail anywhere. Which of those answers it returns is an accident.
"""
