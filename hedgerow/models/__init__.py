"""The mathematics. Nothing here touches a file or knows Prefect."""
