//! Everything that comes from a seed. A change here breaks stored commitments, or searches between two releases.

use sha2::{Digest, Sha256};
use sigdb_lattice::Stream;

use super::*;

/// The start of the SHA-256 of each thing that is stored or sent, in order.
fn transcript(shape: Shape) -> Vec<String> {
    let choices =
        Vec::from_iter((0..shape.buckets).map(|bucket| (bucket * 7 % shape.leaves()) as u8));
    let database = Database::new(shape, vec![choices.clone(), vec![MISSING; shape.buckets]]);
    let (offered, offer) = Offered::from_seed(terms(shape), &seed(1));
    let (requested, request) =
        Requested::from_seed(terms(shape), offer.0.clone().into(), &choices, &seed(2)).unwrap();
    let (permitted, permit) = offered.permit(request.0.clone().into()).unwrap();
    let (opener, query) = requested
        .query(permit.0.clone().into(), Kernel::fastest())
        .unwrap();
    let locker = permitted
        .accept(query.0.clone().into(), Kernel::fastest())
        .unwrap();
    let lock = |contents: &[Contents<'_>]| {
        locker.lock_with(&database.entries(), contents, Stream::new(&[3; 32]))
    };
    let locks = database.with_contents(DIFFERENCES, lock);
    assert_eq!(database.opened(&opener, locks.0.clone().into()), [0]);

    let stored = [
        database.stored,
        database.commitments.concat(),
        database.sealed.concat(),
    ];
    let sent = [offer.0, request.0, permit.0, query.0, locks.0];
    stored
        .iter()
        .chain(&sent)
        .map(|bytes| hex::encode(&Sha256::digest(bytes)[..8]))
        .collect()
}

#[test]
fn a_search_with_counted_buckets_is_as_recorded() {
    assert_eq!(
        transcript(table_shape()),
        [
            "25788679fcb40980",
            "1af9f80161fdfea1",
            "b23be0f6a83f2b59",
            "becafccce2c5fc87",
            "39f4310d5a877d76",
            "e0a0c39d920f5cec",
            "719688c929ac2d69",
            "dde8d67dfac9c68f"
        ]
    );
}

#[test]
fn a_search_with_marked_buckets_is_as_recorded() {
    assert_eq!(
        transcript(Shape::marked(1_500, 1_300, 250).unwrap()),
        [
            "9ff20ead50bdc284",
            "e4daf66ca813bed6",
            "5e90e21c04920a08",
            "5bc5afe15e213c70",
            "abbcca701e5e110a",
            "8d7e35c41cca1ca3",
            "7bd9a9f4af5e5754",
            "ebd5822406a62102"
        ]
    );
}
