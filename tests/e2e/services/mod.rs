//! The services, as real processes on real RabbitMQ and Redis.

mod api;
mod back_ends;
mod client;
mod crowds;
mod decrypt;
mod defaults;
mod durability;
mod failover;
mod faults;
mod fleet;
mod hashing;
mod library;
mod limits;
mod lwe;
mod messages;
mod outbreak;
mod owners;
mod packing;
mod page;
mod proxies;
mod record;
mod refunds;
mod restarts;
mod resuming;
mod rig;
mod rotation;
mod secrecy;
mod soak;
mod tenants;
mod threshold;
mod tls;

pub(crate) use rig::free_address;
