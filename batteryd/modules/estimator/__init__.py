"""The software gauge: a percentage for a cell whose chip gives none, or a false one.

    estimator.py        takes readings, and sees to starts, breaks and the end of a charge
      hypotheses.py     runs several gauges while the charge is in doubt
        counting_gauge.py, voltage_gauge.py
                        a Kalman filter each, with a current and without. gauge.py has what they
                        share, kalman.py the algebra, and priors.py their first doubts.
          circuit.py    the model of the cell, on the curves of curves.py
      own_curve.py      learns the cell's own curve from a whole discharge
      memory.py         what outlasts a restart
      pace.py           how soon the next reading is wanted

A constant marked "tuned" was chosen on recordings of real cells. `bench/gauge_tuning.py` tries
the ones that matter most on a cell that had no say in them.
"""
