//! Queues in this process's memory, for services that all run in one process.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::{Broker, Consumer, Delivery, GivenUp, Queue, QueueLoad, Settle};
use crate::Fault;

/// Queues that last as long as this process.
pub fn in_memory() -> Arc<dyn Broker> {
    let queues = Queue::ALL.iter().map(|&queue| (queue, Arc::default()));
    Arc::new(MemoryBroker(queues.collect()))
}

struct MemoryBroker(HashMap<Queue, Arc<MemoryQueue>>);

#[derive(Default)]
struct MemoryQueue {
    waiting: Mutex<VecDeque<Queued>>,
    arrived: Notify,
    consumers: AtomicU32,
}

struct Queued {
    body: Vec<u8>,
    deliveries: u32,
    given_up: Option<GivenUp>,
}

impl MemoryQueue {
    fn add(&self, body: &[u8], given_up: Option<GivenUp>) {
        self.push(Queued {
            body: body.into(),
            deliveries: 0,
            given_up,
        });
    }

    fn push(&self, message: Queued) {
        self.waiting.lock().push_back(message);
        self.arrived.notify_waiters();
    }

    fn pop(self: &Arc<Self>) -> Option<Delivery> {
        let mut message = self.waiting.lock().pop_front()?;
        message.deliveries += 1;
        Some(Delivery {
            body: message.body.clone(),
            attempt: message.deliveries,
            given_up: message.given_up.clone(),
            settler: Box::new(MemoryDelivery(self.clone(), Some(message))),
        })
    }
}

#[async_trait]
impl Broker for MemoryBroker {
    async fn publish(&self, queue: Queue, body: &[u8]) -> Result<(), Fault> {
        self.0[&queue].add(body, None);
        Ok(())
    }

    async fn bury(&self, body: &[u8], given_up: GivenUp) -> Result<(), Fault> {
        self.0[&Queue::Dead].add(body, Some(given_up));
        Ok(())
    }

    async fn consume(&self, queue: Queue) -> Result<Box<dyn Consumer>, Fault> {
        self.0[&queue].consumers.fetch_add(1, Relaxed);
        Ok(Box::new(MemoryConsumer(self.0[&queue].clone())))
    }

    async fn take(&self, queue: Queue, most: usize) -> Result<Vec<Delivery>, Fault> {
        Ok(std::iter::from_fn(|| self.0[&queue].pop())
            .take(most)
            .collect())
    }

    async fn load(&self, queue: Queue) -> Result<QueueLoad, Fault> {
        let queue = &self.0[&queue];
        Ok(QueueLoad {
            waiting: queue.waiting.lock().len() as u32,
            consumers: queue.consumers.load(Relaxed),
        })
    }
}

struct MemoryConsumer(Arc<MemoryQueue>);

#[async_trait]
impl Consumer for MemoryConsumer {
    async fn next(&mut self) -> Result<Delivery, Fault> {
        loop {
            // Made before looking, so that no arrival falls between the two.
            let arrival = self.0.arrived.notified();
            match self.0.pop() {
                Some(delivery) => return Ok(delivery),
                None => arrival.await,
            }
        }
    }
}

impl Drop for MemoryConsumer {
    fn drop(&mut self) {
        self.0.consumers.fetch_sub(1, Relaxed);
    }
}

/// A message that goes back to its queue when this is dropped.
struct MemoryDelivery(Arc<MemoryQueue>, Option<Queued>);

#[async_trait]
impl Settle for MemoryDelivery {
    async fn settle(mut self: Box<Self>, done: bool) -> Result<(), Fault> {
        self.1.take_if(|_| done);
        Ok(())
    }
}

impl Drop for MemoryDelivery {
    fn drop(&mut self) {
        if let Some(message) = self.1.take() {
            self.0.push(message);
        }
    }
}
