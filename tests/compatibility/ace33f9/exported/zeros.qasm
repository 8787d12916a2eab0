OPENQASM 2.0;
include "qelib1.inc";
// Equal to the input only if these qubits start in |0>: w.
gate ccz a,b,c { h c; ccx a,b,c; h c; }
qreg q[4];
qreg w[1];
creg erased0[1];
h w[0];
ccz q[0],q[1],w[0];
h w[0];
h q[3];
ccz w[0],q[2],q[3];
h q[3];
h w[0];
measure w[0] -> erased0[0];
if(erased0==1) x w[0];
if(erased0==1) cz q[0],q[1];
