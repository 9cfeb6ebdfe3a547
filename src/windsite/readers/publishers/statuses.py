"""What each publisher's status means. Patterns match the whole of a status's key."""

STAGES = {
    "production": (
        "(in)?production|(in|fully|partially|partly)?(operat(ing|ion|ional)|commissioned)"
        "|online|existing|built|installed|inservice|active|generating|producing"
        "|inbetrieb|enservice|enexploitation|inbedrijf|operationeel|i?drift|uppfort|enoperacion"
        "|inesercizio"
    ),
    "construction": (
        "(under|in|en)?construction|partialgenerationunderconstruction|commissioning"
        "|i[mn]bau|inaanbouw|underbygging|underopførelse|enconstruccion|incostruzione"
    ),
    "approved": (
        "approved|consented|permitted|(consent)?authori[sz]ed|awaitingconstruction"
        "|(planningpermission|appeal|secretaryofstate)granted|noapplicationrequired"
        "|genehmigt|autorise|vergund|beviljat|godkendt|konsesjongitt|autorizado|autorizzato"
    ),
    "planned": (
        "plann(ed|ing)|inplanning|announced|proposed|preconstruction|(in|under)?development"
        "|concept(earlyplanning)?|earlyplanning|developmentzone|(in)?scoping|preplanning"
        "|(planning|consent)?applicationsubmitted|appeallodged|secretaryofstatecalledin"
        "|inplanung|geplant|enprojet|endeveloppement|gepland|planlagt|handlaggs|overklagat"
    ),
    "test site": "test(site)?",
    "mothballed": "mothballed|vorue?bergehendstillgelegt",
    "dismantled": (
        "dismantled|decommissioned|retired|closed|(endgue?ltig|dauerhaft)?stillgelegt"
        "|demantele|nedmonterat|afmeldt|nedlagt"
    ),
    "cancelled": (
        r"(cancell?ed|shelved)(inferred(\dy)?)?|abandoned|dormant|revised|(planning)?(application)?"
        "(refused|rejected|withdrawn)|appeal(refused|withdrawn)|planningpermission(refused|expired)"
        "|secretaryofstaterefusal|avslag(et)?|inteaktuellt(elleraterkallat)?"
    ),
    "": "|uppgiftsaknas",
}
