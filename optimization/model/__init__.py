"""The one model of a building: arrays in, a schedule out. Energy is kWh a step at the meter, money is cents."""
