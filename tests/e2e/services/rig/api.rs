use std::net::TcpStream;
use std::process::Command;

use serde_json::Value;

use super::*;

/// One tenant's calls to one intake, by HTTP or by the querier's commands.
#[derive(Clone)]
pub(crate) struct Api {
    pub(crate) desk: Desk,
    pub(crate) address: String,
    pub(crate) token: String,
}

impl Api {
    pub(crate) fn as_tenant(&self, token: &str) -> Self {
        Self {
            token: token.into(),
            ..self.clone()
        }
    }

    /// One of the querier's commands.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let arguments = format!("{arguments} --server http://{}", self.address);
        let mut command = self.desk.command(SIGDB, &arguments);
        command.env("SIGDB_TOKEN", &self.token);
        command
    }

    #[track_caller]
    pub(crate) fn sigdb(&self, arguments: &str) -> Ran {
        succeed(&mut self.command(arguments))
    }

    #[track_caller]
    pub(crate) fn search(&self, arguments: &str) -> Ran {
        self.sigdb(&format!("search {arguments} --format json"))
    }

    #[track_caller]
    pub(crate) fn output(&self, arguments: &str) -> String {
        self.sigdb(arguments).stdout
    }

    #[track_caller]
    pub(crate) fn refused(&self, arguments: &str, expected: &str) {
        self.desk.refuses(&mut self.command(arguments), expected);
    }

    /// Checks that the command ends with the exit code 1, whatever it prints.
    #[track_caller]
    pub(crate) fn fail(&self, arguments: &str) -> Ran {
        fail(&mut self.command(arguments))
    }

    /// Sends the head of an upload to `db`, whose body is to have `len` bytes.
    pub(crate) fn begin_upload(&self, headers: &str, len: usize) -> TcpStream {
        let line = "POST /v1/databases/db/jobs";
        begin_request(&self.address, line, &self.authorised(headers), len).unwrap()
    }

    pub(crate) fn authorised(&self, headers: &str) -> String {
        format!("Authorization: Bearer {}\r\n{headers}", self.token)
    }

    pub(crate) fn call(&self, line: &str, headers: &str, body: &[u8]) -> Reply {
        request(&self.address, line, &self.authorised(headers), body).unwrap()
    }

    pub(crate) fn get(&self, path: &str) -> Reply {
        self.call(&format!("GET {path}"), "", b"")
    }

    pub(crate) fn post(&self, database: &str, query: &[u8]) -> Reply {
        self.call(&format!("POST /v1/databases/{database}/jobs"), "", query)
    }

    pub(crate) fn post_as(&self, key: &str, database: &str, query: &[u8]) -> Reply {
        let line = format!("POST /v1/databases/{database}/jobs");
        self.call(&line, &format!("Idempotency-Key: {key}\r\n"), query)
    }

    pub(crate) fn cancel(&self, job: &str) -> Reply {
        self.call(&format!("DELETE /v1/jobs/{job}"), "", b"")
    }

    /// Gives the job's id.
    #[track_caller]
    pub(crate) fn submit(&self, database: &str, query: &[u8]) -> String {
        string(&self.post(database, query).expect(202)["id"]).to_owned()
    }

    /// Submits a fresh encryption of `query.fa`.
    #[track_caller]
    pub(crate) fn ask(&self, database: &str) -> String {
        self.submit(database, &self.desk.query(database))
    }

    /// Waits for a status that `wanted` accepts. Intake may be unable to tell meanwhile.
    #[track_caller]
    pub(crate) fn status_when(&self, job: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        until("the job gets that far", || {
            let reply = self.get(&format!("/v1/jobs/{job}"));
            (reply.status != 503)
                .then(|| reply.expect(200))
                .filter(&wanted)
        })
    }

    #[track_caller]
    pub(crate) fn ended(&self, job: &str) -> Value {
        self.status_when(job, |status| {
            status["state"] != "queued" && status["state"] != "running"
        })
    }

    /// Waits for a job's result.
    #[track_caller]
    pub(crate) fn result(&self, job: &str) -> Vec<u8> {
        let status = self.ended(job);
        assert!(status["state"] == "done", "{status}");
        assert!(status["chunks_done"] == status["chunks_total"], "{status}");
        self.get(&format!("/v1/jobs/{job}/result")).body
    }

    /// Waits for a job's result, and checks that it has the scores of a local search of `database`.
    #[track_caller]
    pub(crate) fn assert_right(&self, job: &str, database: &str) {
        let scores = self.desk.scores(&self.result(job));
        assert_eq!(scores, self.desk.expected(database));
    }

    /// What the decrypt service gives for a job.
    pub(crate) fn scores(&self, job: &str) -> Reply {
        self.get(&format!("/v1/jobs/{job}/scores"))
    }

    /// Waits for a job to fail, and checks the reason and that there is no result.
    #[track_caller]
    pub(crate) fn assert_fails(&self, job: &str, reason: &str) {
        let status = self.ended(job);
        assert!(status["state"] == "failed", "{status}");
        assert!(string(&status["reason"]).contains(reason), "{status}");
        self.get(&format!("/v1/jobs/{job}/result"))
            .expect_problem(409, "not_done");
    }

    /// Its jobs, newest first.
    pub(crate) fn jobs(&self) -> Vec<Value> {
        let listed = self.get("/v1/jobs").expect(200);
        list(&listed["jobs"]).clone()
    }

    pub(crate) fn left_total(&self, database: &str) -> u64 {
        self.get(&format!("/v1/databases/{database}")).expect(200)["budget"]["left_total"]
            .as_u64()
            .unwrap()
    }
}
