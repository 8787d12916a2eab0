// Whether one unsigned number is less than another.
module comparator #(parameter WIDTH = 8) (
    input  [WIDTH-1:0] a,
    input  [WIDTH-1:0] b,
    output             less
);
  assign less = a < b;
endmodule
