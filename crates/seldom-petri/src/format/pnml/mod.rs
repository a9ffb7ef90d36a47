//! PNML in the dialect of PIPE.

mod arithmetic;
mod expression;
mod extension;
mod reader;
mod writer;
