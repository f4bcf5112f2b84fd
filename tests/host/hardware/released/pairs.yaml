# pairs.v.gz is release 0.1.0's top level for this tree, with two lanes. Simplifying changes the tree.
top: lost
gates:
  lost: {and: [left, right]}
  left: {or: [valve, {or: [pump, motor]}]}
  right: {or: [spare, {and: [spare, pump]}]}
events: {valve: 0.02, pump: 0.1, motor: 0.05, spare: 0.3}
