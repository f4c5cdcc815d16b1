use sigdb_api::Refusal;
use sigdb_database as database;
use sigdb_runtime::Fault;

/// Why a task wasn't done, and so what happens to its message. A reason may reach the tenant.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// Redis, RabbitMQ or S3 is away. The task waits for it, and no attempt is used up.
    #[error(transparent)]
    Outage(Fault),
    /// It may work another time. After the last attempt its job fails, and the message becomes a
    /// *dead letter*: it is set aside for an operator to look at.
    #[error("{0}")]
    Retry(String),
    /// It can never work. Its job fails now.
    #[error("{0}")]
    Final(String),
    /// The message makes no sense. It is a dead letter now, and no job is touched.
    #[error("the message is malformed: {0}")]
    Malformed(String),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Unavailable(..) | Fault::Forgetful(_) => Self::Outage(fault),
            _ => Self::Retry(fault.to_string()),
        }
    }
}

impl From<database::Error> for Failure {
    /// The log gets the path, and the tenant only the cause.
    fn from(error: database::Error) -> Self {
        tracing::warn!(%error, "the database can't be read");
        if error.is_outage() {
            return Self::Outage(Fault::unavailable("S3", "a request to it failed"));
        }
        Self::Retry(match error {
            database::Error::Damaged(place, cause) => {
                let file = place
                    .rsplit('/')
                    .nth(1)
                    .filter(|folder| *folder == "chunks")
                    .map_or("file", |_| "chunk");
                format!("a {file} of the database is damaged: {cause}")
            }
            database::Error::Hints(_) => {
                "a file of the database's hints is missing or damaged".into()
            }
            database::Error::Io(_, cause) => {
                format!("the database can't be read: {}", cause.kind())
            }
            database::Error::Newer(..) => {
                "the database has a newer format than the services know".into()
            }
            _ => "the database is gone".into(),
        })
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Outage(Fault::Unavailable(server, _)) => Self::Outage(server),
            failure => Self::Unavailable(failure.to_string()),
        }
    }
}
