// Flips the target when all three controls are 1. The work qubit starts and ends at 0.
OPENQASM 2.0;
include "qelib1.inc";
qreg controls[3];
qreg work[1];
qreg target[1];
ccx controls[0], controls[1], work[0];
ccx controls[2], work[0], target[0];
ccx controls[0], controls[1], work[0];
