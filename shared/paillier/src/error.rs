/// Why a key or ciphertexts were refused, or work on them failed. n is the public key's modulus.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// n has this many bits, which is not an allowed size.
    #[error("a key of {0} bits is not allowed; keys have 2048, 3072 or 4096 bits")]
    KeySize(u64),
    /// n has this prime factor, which is below 2¹⁶.
    #[error("the key's modulus is divisible by {0}, so it is not a Paillier modulus")]
    SmallFactor(u32),
    /// The [`KeyProof`](crate::KeyProof) doesn't hold for this key.
    #[error("the proof that comes with the key's modulus is wrong")]
    Proof,
    /// Arithmetic with the private key gave a wrong answer.
    #[error(
        "a calculation with the private key went wrong, so nothing is sent; suspect this machine's hardware"
    )]
    Fault,
    /// The work was given up, as its [`Progress`](crate::Progress) asked.
    #[error("the work was stopped")]
    Stopped,
    /// The text is no private key. The reason never quotes it.
    #[error("not a usable private key: {0}")]
    PrivateKey(&'static str),
    /// The bytes are not a whole number of ciphertexts, or the ciphertexts are for another size of
    /// key.
    #[error("the ciphertexts don't have the length that the key gives them")]
    CiphertextLength,
    /// The ciphertext at this index is n² or more.
    #[error("ciphertext {0} is not below the square of the key's modulus")]
    CiphertextRange(usize),
    /// Some ciphertext shares a factor with n, which no true encryption does.
    #[error("a ciphertext shares a factor with the key's modulus")]
    CiphertextNotUnit,
    /// A packing's width is 0 or above 32.
    #[error("sums can't be packed {0} bits wide")]
    Width(u32),
    /// The row at this index has another length than the encrypted bits, selects a bit past their
    /// end, or doesn't suit the packing.
    #[error("row {0} doesn't fit the encrypted bits or the packing")]
    Row(usize),
}
