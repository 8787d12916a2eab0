OPENQASM 2.0;
include "qelib1.inc";
// Three Trotter steps of a ladder of spins in a transverse field.
qreg a[8];
qreg b[8];

rzz(0.4) a,b;
rzz(0.4) a[0],a[1]; rzz(0.4) a[2],a[3]; rzz(0.4) a[4],a[5]; rzz(0.4) a[6],a[7];
rzz(0.4) a[1],a[2]; rzz(0.4) a[3],a[4]; rzz(0.4) a[5],a[6];
rzz(0.4) b[0],b[1]; rzz(0.4) b[2],b[3]; rzz(0.4) b[4],b[5]; rzz(0.4) b[6],b[7];
rzz(0.4) b[1],b[2]; rzz(0.4) b[3],b[4]; rzz(0.4) b[5],b[6];
rx(0.23) a;
rx(0.23) b;

rzz(0.4) a,b;
rzz(0.4) a[0],a[1]; rzz(0.4) a[2],a[3]; rzz(0.4) a[4],a[5]; rzz(0.4) a[6],a[7];
rzz(0.4) a[1],a[2]; rzz(0.4) a[3],a[4]; rzz(0.4) a[5],a[6];
rzz(0.4) b[0],b[1]; rzz(0.4) b[2],b[3]; rzz(0.4) b[4],b[5]; rzz(0.4) b[6],b[7];
rzz(0.4) b[1],b[2]; rzz(0.4) b[3],b[4]; rzz(0.4) b[5],b[6];
rx(0.23) a;
rx(0.23) b;

rzz(0.4) a,b;
rzz(0.4) a[0],a[1]; rzz(0.4) a[2],a[3]; rzz(0.4) a[4],a[5]; rzz(0.4) a[6],a[7];
rzz(0.4) a[1],a[2]; rzz(0.4) a[3],a[4]; rzz(0.4) a[5],a[6];
rzz(0.4) b[0],b[1]; rzz(0.4) b[2],b[3]; rzz(0.4) b[4],b[5]; rzz(0.4) b[6],b[7];
rzz(0.4) b[1],b[2]; rzz(0.4) b[3],b[4]; rzz(0.4) b[5],b[6];
rx(0.23) a;
rx(0.23) b;
