//! One node as its driver sees it, with the test playing every neighbour. What needs a whole
//! network is tested on the simulator.
#![cfg(test)]

mod chatter;
mod instrument;
mod ports;
mod rig;
mod saving;
